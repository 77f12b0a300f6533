"""Tryton, with its modules production, production_routing and production_work."""
