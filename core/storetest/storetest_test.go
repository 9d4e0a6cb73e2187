package storetest_test

import (
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/storetest"
)

func TestMemoryRevocations(t *testing.T) {
	storetest.Revocations(t, 0, func(*testing.T) (one, other formsauth.Revocations) {
		list := formsauth.NewMemoryRevocations()
		return list, list
	})
}

func TestMemoryLogins(t *testing.T) {
	storetest.Logins(t, func(*testing.T) (one, other formsauth.Logins) {
		list := formsauth.NewMemoryLogins()
		return list, list
	})
}
