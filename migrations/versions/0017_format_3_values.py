"""Fill the new columns so that a stored studio behaves, and reports, as it did before."""

from alembic import op

revision = "0017"
down_revision = "0016"

# A breach used to cost 400 late hours, so a studio that set that price keeps its ratio.
_PRICE_OF_A_BREACH = """
    UPDATE studio SET settings = jsonb_set(
        settings, '{weights,breach}', to_jsonb(400 * (settings #>> '{weights,late_hour}')::float)
    )
    WHERE (settings #>> '{weights,late_hour}')::float > 0
"""
_HELPDESK_TOTALS = """
    UPDATE time_logs SET remote_id = 'total'
    WHERE note IN ('Logged in the helpdesk.', 'Imported from a file.')
"""
_CALL_OUTS_BORROW = """
    UPDATE tasks SET borrows = '{on_call}' FROM call_outs
    WHERE call_outs.start IS NOT NULL
      AND call_outs.ticket_id = tasks.ticket_id AND call_outs.task_key = tasks.key
"""
_ABSENCES_OF_EVERYBODY = """
    ALTER TABLE absences DROP CONSTRAINT absences_one_owner,
    ADD CONSTRAINT absences_one_owner CHECK (num_nonnulls(programmer_id, team_id) <= 1)
"""
# This is what the API answered for such tasks, although the row said otherwise.
_STALE_REASONS = """
    UPDATE tasks SET reason = 'It was begun by this crew, and is ' || status || '.'
    WHERE status <> 'in_progress' AND starts_with(reason, 'It is under way')
"""
_WARNINGS_WITH_CODES = """
    CREATE FUNCTION pg_temp.with_codes(texts text[]) RETURNS jsonb LANGUAGE sql AS $$
        SELECT coalesce(jsonb_agg(jsonb_build_object('text', said, 'code', CASE
            WHEN starts_with(said, 'This would exceed the client') THEN 'over_hours'
            WHEN starts_with(said, 'This key''s highest priority') THEN 'priority_capped'
            WHEN starts_with(said, 'Only the studio sets a hard') THEN 'deadline_softened'
            WHEN starts_with(said, 'Its created_at lies in') THEN 'dated_ahead'
            ELSE 'other' END) ORDER BY place), '[]')
        FROM unnest(texts) WITH ORDINALITY AS each (said, place)
    $$;
    ALTER TABLE tickets ALTER warnings TYPE jsonb USING pg_temp.with_codes(warnings);
    DROP FUNCTION pg_temp.with_codes
"""


def upgrade() -> None:
    op.execute(_PRICE_OF_A_BREACH)
    op.execute(_WARNINGS_WITH_CODES)
    op.execute(_CALL_OUTS_BORROW)
    op.drop_column("call_outs", "start")
    op.execute(_ABSENCES_OF_EVERYBODY)
    op.execute(_STALE_REASONS)
    op.execute(_HELPDESK_TOTALS)
