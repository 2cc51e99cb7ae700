-- Gives the service a role of its own, which owns its database and is no superuser.
--
-- Compose runs this as the superuser before every start, so it must be safe to repeat. A volume from
-- an earlier release holds objects that the superuser owns, and they are handed over one by one,
-- because Postgres refuses REASSIGN OWNED for the role that initialised the cluster.
\set ON_ERROR_STOP on
\getenv password SERVICE_PASSWORD

BEGIN;

SELECT 'CREATE ROLE dispatch_service'
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'dispatch_service') \gexec
ALTER ROLE dispatch_service LOGIN NOSUPERUSER PASSWORD :'password';
ALTER DATABASE :"DBNAME" OWNER TO dispatch_service;

SELECT format('ALTER TABLE %s OWNER TO dispatch_service', oid::regclass) FROM pg_class
WHERE relnamespace = 'public'::regnamespace AND relkind = 'r'
  AND relowner <> 'dispatch_service'::regrole \gexec

-- A column's own sequence has followed its table.
SELECT format('ALTER SEQUENCE %s OWNER TO dispatch_service', oid::regclass) FROM pg_class
WHERE relnamespace = 'public'::regnamespace AND relkind = 'S'
  AND relowner <> 'dispatch_service'::regrole \gexec

SELECT format('ALTER ROUTINE %s OWNER TO dispatch_service', oid::regprocedure) FROM pg_proc
WHERE pronamespace = 'public'::regnamespace AND proowner <> 'dispatch_service'::regrole \gexec

-- An array type follows the type of its elements.
SELECT format('ALTER TYPE %s OWNER TO dispatch_service', oid::regtype) FROM pg_type
WHERE typnamespace = 'public'::regnamespace AND typcategory <> 'A'
  AND typowner <> 'dispatch_service'::regrole \gexec

COMMIT;
