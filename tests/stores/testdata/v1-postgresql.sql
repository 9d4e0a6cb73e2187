CREATE TABLE IF NOT EXISTS formsauth_schema (
  id BIGINT NOT NULL PRIMARY KEY,
  version BIGINT NOT NULL
);
CREATE TABLE IF NOT EXISTS formsauth_revocations (
  seq BIGINT NOT NULL PRIMARY KEY,
  nonce BIGINT NOT NULL,
  kind BIGINT NOT NULL,
  subject BYTEA NOT NULL,
  digest BYTEA NOT NULL,
  cutoff BYTEA NOT NULL,
  written BIGINT NOT NULL,
  expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS formsauth_revocations_digest ON formsauth_revocations (digest, seq);
CREATE INDEX IF NOT EXISTS formsauth_revocations_expires ON formsauth_revocations (expires);
CREATE TABLE IF NOT EXISTS formsauth_sessions (
  digest BYTEA NOT NULL PRIMARY KEY,
  fields BYTEA NOT NULL,
  room BIGINT NOT NULL,
  revision BIGINT NOT NULL,
  expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS formsauth_sessions_expires ON formsauth_sessions (expires);
CREATE TABLE IF NOT EXISTS formsauth_logins (
  digest BYTEA NOT NULL PRIMARY KEY,
  fields BYTEA NOT NULL,
  room BIGINT NOT NULL,
  revision BIGINT NOT NULL,
  expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS formsauth_logins_expires ON formsauth_logins (expires);
INSERT INTO formsauth_schema (id, version) VALUES (1, 1) ON CONFLICT DO NOTHING;
