package site

import "testing"

func TestRouteTo(t *testing.T) {
	for _, tc := range []struct {
		page     string
		want     Route
		patterns []string
	}{
		{"/login", UnknownRoute, []string{""}},
		{"/login", OwnRoute, []string{"/login", "POST /login", "GET example.com/login", "/login/", "/Login", "/login/:step?", "/login/*"}},
		{"/login", CatchAll, []string{"/", "GET /", "/*", "/*rest", "/{rest...}", "/+", "/log*"}},
		{"/login", Parameter, []string{"/:project", "POST /{project}", "/{p:[a-z]*}", "/:page?", "/:user/:tab?", "/:a<minLen(2)>", "/log:in", "/{project}/"}},
		{"/login/", OwnRoute, []string{"/login/", "/login/{$}"}},
		{"/login/", Parameter, []string{"/{project}/{$}", "/:project/"}},
		{"/en/login", OwnRoute, []string{"/:lang/login", "/{lang}/login", "/login"}},
		{"/en/login", CatchAll, []string{"/en/", "/{lang}/", "/:lang/*", "/{lang}/{rest...}"}},
		{"/en/login", Parameter, []string{"/en/:page", "/{owner}/{repo}", "/{page}"}},
		{"/", OwnRoute, []string{"/", "GET /{$}"}},
		{"/entr%C3%A9e", OwnRoute, []string{"/entrée"}},
	} {
		for _, pattern := range tc.patterns {
			if got := (&Site{LoginPath: tc.page}).RouteTo(pattern); got != tc.want {
				t.Errorf("%q for %q: kind %d, want %d", pattern, tc.page, got, tc.want)
			}
		}
	}
}
