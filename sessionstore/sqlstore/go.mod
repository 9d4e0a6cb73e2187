module github.com/formsauth/formsauth/sessionstore/sqlstore

go 1.26.0

require (
	github.com/formsauth/formsauth/core v0.0.0-20261221171805-26939850a0da
	github.com/formsauth/formsauth/sessionstore/internal/feed v0.0.0-20261221164745-7cc37fd5bb61
)

replace (
	github.com/formsauth/formsauth/core => ../../core
	github.com/formsauth/formsauth/sessionstore/internal/feed => ../internal/feed
)
