module github.com/formsauth/formsauth/sessionstore/internal/feed

go 1.26.0

require github.com/formsauth/formsauth/core v0.0.0-20261221164440-5c81d9f759d8

replace github.com/formsauth/formsauth/core => ../../../core
