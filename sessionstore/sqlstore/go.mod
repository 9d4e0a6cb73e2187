module github.com/formsauth/formsauth/sessionstore/sqlstore

go 1.26.0

require (
	github.com/formsauth/formsauth/core v0.0.0-20261221164440-5c81d9f759d8
	github.com/formsauth/formsauth/sessionstore/internal/feed v0.0.0-20261221164458-266e60210eed
)

replace (
	github.com/formsauth/formsauth/core => ../../core
	github.com/formsauth/formsauth/sessionstore/internal/feed => ../internal/feed
)
