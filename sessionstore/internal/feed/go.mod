module github.com/formsauth/formsauth/sessionstore/internal/feed

go 1.26.0

require github.com/formsauth/formsauth/core v0.0.0-20261221171805-26939850a0da

replace github.com/formsauth/formsauth/core => ../../../core
