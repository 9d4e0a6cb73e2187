module github.com/formsauth/formsauth/jsclient

go 1.25.0

ignore ./node_modules
