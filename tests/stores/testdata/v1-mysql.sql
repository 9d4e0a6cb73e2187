CREATE TABLE IF NOT EXISTS formsauth_schema (
  id BIGINT NOT NULL PRIMARY KEY,
  version BIGINT NOT NULL
) ENGINE=InnoDB;
CREATE TABLE IF NOT EXISTS formsauth_revocations (
  seq BIGINT NOT NULL PRIMARY KEY,
  nonce BIGINT NOT NULL,
  kind BIGINT NOT NULL,
  subject LONGBLOB NOT NULL,
  digest BINARY(32) NOT NULL,
  cutoff LONGBLOB NOT NULL,
  written BIGINT NOT NULL,
  expires BIGINT NOT NULL,
  INDEX formsauth_revocations_digest (digest, seq),
  INDEX formsauth_revocations_expires (expires)
) ENGINE=InnoDB;
CREATE TABLE IF NOT EXISTS formsauth_sessions (
  digest BINARY(32) NOT NULL PRIMARY KEY,
  fields LONGBLOB NOT NULL,
  room BIGINT NOT NULL,
  revision BIGINT NOT NULL,
  expires BIGINT NOT NULL,
  INDEX formsauth_sessions_expires (expires)
) ENGINE=InnoDB;
CREATE TABLE IF NOT EXISTS formsauth_logins (
  digest BINARY(32) NOT NULL PRIMARY KEY,
  fields LONGBLOB NOT NULL,
  room BIGINT NOT NULL,
  revision BIGINT NOT NULL,
  expires BIGINT NOT NULL,
  INDEX formsauth_logins_expires (expires)
) ENGINE=InnoDB;
INSERT IGNORE INTO formsauth_schema (id, version) VALUES (1, 1);
