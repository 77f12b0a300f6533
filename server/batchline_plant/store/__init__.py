"""The stored form of plants, on SQLite or PostgreSQL."""
