"""This package runs the embedded Postgres, which is used when DATABASE_URL is not set."""
