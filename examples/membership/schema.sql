-- ASP.NET's membership tables for SQLite: their keys, and the columns used here.
-- Dates are text in UTC, as datetime() writes them.
CREATE TABLE aspnet_Applications (
	ApplicationId          TEXT PRIMARY KEY,
	LoweredApplicationName TEXT NOT NULL UNIQUE
);
CREATE TABLE aspnet_Users (
	ApplicationId   TEXT NOT NULL REFERENCES aspnet_Applications,
	UserId          TEXT PRIMARY KEY,
	UserName        TEXT NOT NULL,
	LoweredUserName TEXT NOT NULL,
	UNIQUE (ApplicationId, LoweredUserName)
);
CREATE TABLE aspnet_Membership (
	ApplicationId                    TEXT NOT NULL REFERENCES aspnet_Applications,
	UserId                           TEXT PRIMARY KEY REFERENCES aspnet_Users,
	Password                         TEXT NOT NULL CHECK (length(Password) <= 128),
	PasswordFormat                   INTEGER NOT NULL, -- 0 clear, 1 hashed, 2 encrypted
	PasswordSalt                     TEXT NOT NULL,
	IsApproved                       INTEGER NOT NULL,
	IsLockedOut                      INTEGER NOT NULL,
	FailedPasswordAttemptCount       INTEGER NOT NULL DEFAULT 0,
	FailedPasswordAttemptWindowStart TEXT NOT NULL DEFAULT '1754-01-01 00:00:00'
);
CREATE TABLE aspnet_Roles (
	ApplicationId TEXT NOT NULL REFERENCES aspnet_Applications,
	RoleId        TEXT PRIMARY KEY,
	RoleName      TEXT NOT NULL
);
CREATE TABLE aspnet_UsersInRoles (
	UserId TEXT NOT NULL REFERENCES aspnet_Users,
	RoleId TEXT NOT NULL REFERENCES aspnet_Roles,
	PRIMARY KEY (UserId, RoleId)
);
