module github.com/formsauth/formsauth/adapters/echov5auth

go 1.25.0

require (
	github.com/labstack/echo/v5 v5.4.7
	github.com/formsauth/formsauth/core v0.0.0-20261221074638-fc62c6f3766c
)

replace github.com/formsauth/formsauth/core => ../../core
