module github.com/formsauth/formsauth/release

go 1.26.0

require (
	github.com/yuin/goldmark v1.8.7
	golang.org/x/mod v0.44.0
)
