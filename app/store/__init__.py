"""This package talks to Postgres: tables, connections, migrations, backups and the job queue."""
