module github.com/formsauth/formsauth/sessionstore

go 1.25.0

require (
	github.com/gorilla/securecookie v1.1.2
	github.com/gorilla/sessions v1.4.0
	github.com/formsauth/formsauth/core v0.0.0-20261221171805-26939850a0da
)

replace github.com/formsauth/formsauth/core => ../core
