package aspnet

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestDelimitedRoles(t *testing.T) {
	plain := mustCodec(t, sampleKey(framework45), Options{})
	c := mustCodec(t, sampleKey(framework45), Options{Roles: DelimitedRoles("|")})
	for _, tt := range []struct {
		roles          []string
		userData, want string
		err            string
	}{
		{},
		{roles: []string{"a", "b,c"}, want: "a|b,c"},
		{roles: []string{"a", "b"}, userData: " b | a||a|", want: " b | a||a|"},
		{roles: []string{"a"}, userData: "theme=dark", err: "leave it empty"},
		{userData: "admin", err: "leave it empty"},
		{roles: []string{"guest|admin"}, err: "does not read back"},
		{roles: []string{" admin"}, err: "does not read back"},
		{roles: []string{""}, err: "does not read back"},
	} {
		ticket := sampleTicket()
		ticket.Roles, ticket.UserData = tt.roles, tt.userData
		value, err := c.Seal("", ticket)
		if tt.err != "" {
			wantError(t, err, tt.err)
			continue
		}
		if got, err := plain.Open("", value); err != nil || got.UserData != tt.want || got.Roles != nil {
			t.Errorf("%+v: ASP.NET sees %+v, %v", tt, got, err)
		}
		if got, err := c.Open("", value); err != nil || !slices.Equal(asSet(got.Roles), tt.roles) {
			t.Errorf("%+v: roles %q, %v", tt, got.Roles, err)
		}
	}
}

func TestOwnRoleMapping(t *testing.T) {
	errNoID := errors.New("no ID")
	mapping := RoleMapping{
		Parse: func(userData string) ([]string, error) {
			_, roles, ok := strings.Cut(userData, ";")
			if !ok {
				return nil, errNoID
			}
			return strings.Fields(roles), nil
		},
		Format: func(roles []string, userData string) (string, error) {
			id, _, _ := strings.Cut(userData, ";")
			return id + ";" + strings.Join(roles, " "), nil
		},
	}
	c, ticket := mustCodec(t, sampleKey(framework45), Options{Roles: mapping}), sampleTicket()
	ticket.UserData, ticket.Roles = "17;old", []string{"a", "b"}
	if got, err := c.Open("", mustSeal(t, c, ticket)); err != nil || got.UserData != "17;a b" {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := c.Open("", protectBytes(c, unhex(t, sampleSerialized))); !errors.Is(err, errNoID) || got.Name != "" {
		t.Errorf("got %+v, %v", got, err)
	}
	_, err := NewCodec(sampleKey(""), Options{Roles: RoleMapping{Parse: mapping.Parse}})
	wantError(t, err, "both Parse and Format")
}
