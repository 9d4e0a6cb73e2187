package formsauth

import "errors"

// Errors that callers branch on, with [errors.Is].
var (
	// ErrResponseStarted means that it is too late to set a cookie.
	ErrResponseStarted = errors.New("formsauth: the response's headers are already sent: change the login before writing the response")

	// ErrTooLarge means that a ticket does not fit in Config.MaxCookieSize.
	ErrTooLarge = errors.New("formsauth: the ticket is too large")

	// ErrCrossOrigin means that another site's page tried to change the login.
	ErrCrossOrigin = errors.New("formsauth: the request comes from another origin: if that is your own, add it to Config.TrustedOrigins")

	// ErrUnknownKey means that a ticket names a key that the ring lacks.
	ErrUnknownKey = errors.New("formsauth: unknown key")

	// ErrUnknownLogin means that an ID is not in the user's list of logins.
	ErrUnknownLogin = errors.New("formsauth: the user has no such login")

	// ErrAccountRefused is what Config.CheckAccount returns to end a login.
	ErrAccountRefused = errors.New("formsauth: the account is refused")
)

var (
	errNoMiddleware = errors.New("formsauth: this request did not pass through Middleware: install it before Require and before the routes")
	errAnonymous    = errors.New("formsauth: nobody is signed in")
)

// A hiddenOriginError is [ErrCrossOrigin] with other advice, since "null" cannot
// be a trusted origin.
type hiddenOriginError struct{}

func (hiddenOriginError) Is(target error) bool { return target == ErrCrossOrigin }

func (hiddenOriginError) Error() string {
	return "formsauth: the request may come from another origin, since its Origin is null: " +
		"on plain HTTP a Referrer-Policy of no-referrer does that to your own pages, so send same-origin instead"
}
