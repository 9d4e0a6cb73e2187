package cookie

// Facts is all that decides which of a login's cookies a response writes.
type Facts struct {
	// What the request came with.
	Due    bool // a ticket that is to be renewed
	Stale  bool // a ticket that differs from its cookie: new roles, or an older format
	Expiry Hint

	// What the handler did.
	Did     Act
	Passive bool // the request is not activity

	// What the response has already, as from another app behind this one.
	HasTicket, HasExpiry bool // set or deleted
}

// A Hint says how the expiry cookie fits the request's ticket.
type Hint uint8

// The kinds of Hint.
const (
	HintFits   Hint = iota // or may be another app's
	HintWrong              // missing, or not the valid ticket's
	HintOrphan             // there is no ticket for it
)

// An Act is the last thing that was done to the login.
type Act uint8

// The kinds of Act.
const (
	Nothing Act = iota
	Updated
	SignedIn
	SignedOut
	Lost // it could not be checked, or a sign-in ended it and then failed
)

// A Standing says how the login stands when the response is sent.
type Standing uint8

// The kinds of Standing.
const (
	Stands  Standing = iota
	Ended            // expired or revoked while the handler ran
	Unknown          // the store is down
)

// A Plan is what a response writes.
type Plan uint8

// The kinds of Plan.
const (
	Leave        Plan = iota
	SetExpiry         // the expiry cookie alone
	RemoveExpiry      // the expiry cookie alone
	Rewrite           // both, for the same login with the same expiry
	Renew             // both, for the same login with a later expiry
	Replace           // both, for a new login; and those at other paths go
	Remove            // both, at every path
)

// Decide returns what a response writes. It calls standing, which may ask a
// store, only before writing again a ticket that the browser already has.
func Decide(f Facts, standing func() Standing) Plan {
	switch f.Did {
	case SignedIn:
		return Replace
	case SignedOut:
		return Remove
	case Lost:
		return Leave
	}
	if f.HasTicket {
		return Leave // whatever came after it would undo it
	}
	if updated := f.Did == Updated; updated || !f.Passive && (f.Due || f.Stale) {
		switch stands := standing(); {
		case stands == Ended:
			// The browser may hold a newer login by now, or have signed out
			// with no ticket left to revoke.
			return Leave
		case stands == Stands && f.Due && !f.Passive:
			return Renew
		case stands == Stands || updated:
			return Rewrite
		}
	}
	switch {
	case f.HasExpiry:
	case f.Expiry == HintWrong:
		return SetExpiry
	case f.Expiry == HintOrphan:
		return RemoveExpiry
	}
	return Leave
}
