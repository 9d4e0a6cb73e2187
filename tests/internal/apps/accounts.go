package apps

import formsauth "github.com/formsauth/formsauth/core"

// AccountRoutes are "/in/NAME", which signs in and says the name; "/me", which
// is guarded and says the name; "/who", the same but open; and "/out".
func AccountRoutes() []Route {
	say := func(user *formsauth.User, err error) string {
		if err != nil {
			return err.Error()
		}
		return user.Name()
	}
	name := func(user *formsauth.User, _ string) string { return user.Name() }
	return []Route{
		{Path: "/me", Require: true, Answer: name},
		{Path: "/who", Answer: name},
		{Path: "/out", Answer: func(user *formsauth.User, _ string) string { return say(user, user.SignOut()) }},
		{Path: "/in/:id", Answer: func(user *formsauth.User, id string) string {
			return say(user, user.SignIn(formsauth.Login{Name: id, Roles: []string{"staff", "team-" + id}, UserData: "data of " + id}))
		}},
	}
}
