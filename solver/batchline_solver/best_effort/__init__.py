"""What may be given up so that there is a plan: due dates, wait limits and whole orders."""
