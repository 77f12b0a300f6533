"""Orders as an ERP exports them."""
