"""From the plan in force and the news to where every part and machine stands now."""
