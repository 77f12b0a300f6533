"""Keeps a plant's record and an ERP in step. `erp.py` says what an ERP's adapter provides."""
