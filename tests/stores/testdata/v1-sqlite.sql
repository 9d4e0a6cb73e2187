CREATE TABLE IF NOT EXISTS formsauth_schema (
  id INTEGER NOT NULL PRIMARY KEY,
  version INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS formsauth_revocations (
  seq INTEGER NOT NULL PRIMARY KEY,
  nonce INTEGER NOT NULL,
  kind INTEGER NOT NULL,
  subject BLOB NOT NULL,
  digest BLOB NOT NULL,
  cutoff BLOB NOT NULL,
  written INTEGER NOT NULL,
  expires INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS formsauth_revocations_digest ON formsauth_revocations (digest, seq);
CREATE INDEX IF NOT EXISTS formsauth_revocations_expires ON formsauth_revocations (expires);
CREATE TABLE IF NOT EXISTS formsauth_sessions (
  digest BLOB NOT NULL PRIMARY KEY,
  fields BLOB NOT NULL,
  room INTEGER NOT NULL,
  revision INTEGER NOT NULL,
  expires INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS formsauth_sessions_expires ON formsauth_sessions (expires);
CREATE TABLE IF NOT EXISTS formsauth_logins (
  digest BLOB NOT NULL PRIMARY KEY,
  fields BLOB NOT NULL,
  room INTEGER NOT NULL,
  revision INTEGER NOT NULL,
  expires INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS formsauth_logins_expires ON formsauth_logins (expires);
INSERT INTO formsauth_schema (id, version) VALUES (1, 1) ON CONFLICT DO NOTHING;
