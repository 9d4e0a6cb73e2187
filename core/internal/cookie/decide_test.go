package cookie

import "testing"

const unasked Standing = 99 // the store must not be asked

func TestWhichCookiesAResponseWrites(t *testing.T) {
	for _, tc := range []struct {
		when     string
		facts    Facts
		standing Standing
		want     Plan
	}{
		{"nothing has happened", Facts{}, unasked, Leave},
		{"the expiry cookie is wrong", Facts{Expiry: HintWrong}, unasked, SetExpiry},
		{"the expiry cookie has no ticket", Facts{Expiry: HintOrphan}, unasked, RemoveExpiry},

		{"renewal is due", Facts{Due: true}, Stands, Renew},
		{"renewal is due, and the roles are new", Facts{Due: true, Stale: true}, Stands, Renew},
		{"renewal is due on a passive request", Facts{Due: true, Passive: true}, unasked, Leave},
		{"a passive request has a wrong expiry cookie", Facts{Due: true, Passive: true, Expiry: HintWrong}, unasked, SetExpiry},
		{"renewal is due, but the login has ended", Facts{Due: true, Expiry: HintWrong}, Ended, Leave},
		{"renewal is due, but the store is down", Facts{Due: true}, Unknown, Leave},
		{"the store is down, and the expiry cookie is wrong", Facts{Due: true, Expiry: HintWrong}, Unknown, SetExpiry},

		{"the roles are new", Facts{Stale: true}, Stands, Rewrite},
		{"the roles are new on a passive request", Facts{Stale: true, Passive: true}, unasked, Leave},
		{"the roles are new, but the store is down", Facts{Stale: true}, Unknown, Leave},

		{"the handler updates", Facts{Did: Updated}, Stands, Rewrite},
		{"the handler updates when renewal is due", Facts{Did: Updated, Due: true}, Stands, Renew},
		{"the handler updates on a passive request", Facts{Did: Updated, Due: true, Passive: true}, Stands, Rewrite},
		{"the handler updates, and the store is down", Facts{Did: Updated, Due: true}, Unknown, Rewrite},
		{"the handler updates a login that has ended", Facts{Did: Updated}, Ended, Leave},

		{"the response has a ticket, and renewal is due", Facts{HasTicket: true, Due: true, Stale: true, Expiry: HintWrong}, unasked, Leave},
		{"the response has a ticket, and the handler updates", Facts{HasTicket: true, Did: Updated}, unasked, Leave},
		{"the response has a ticket, and the handler signs out", Facts{HasTicket: true, Did: SignedOut}, unasked, Remove},
		{"the response repairs the expiry cookie", Facts{HasExpiry: true, Expiry: HintWrong}, unasked, Leave},
		{"the response repairs it, and renewal is due", Facts{HasExpiry: true, Due: true}, Stands, Renew},

		{"the handler signs in", Facts{Did: SignedIn, Due: true, Passive: true, Expiry: HintOrphan}, unasked, Replace},
		{"the handler signs out", Facts{Did: SignedOut, Due: true, Passive: true, Expiry: HintWrong}, unasked, Remove},
		{"the login could not be checked", Facts{Did: Lost, Due: true, Stale: true, Expiry: HintWrong}, unasked, Leave},
	} {
		got := Decide(tc.facts, func() Standing {
			if tc.standing == unasked {
				t.Errorf("when %s, the store is asked", tc.when)
			}
			return tc.standing
		})
		if got != tc.want {
			t.Errorf("when %s: plan %d, want %d", tc.when, got, tc.want)
		}
	}
}
