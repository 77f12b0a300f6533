"""The import dialog's conversions, from an ERP's export to the request that takes it in."""
