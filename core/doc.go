// Package formsauth is cookie login for Go. A login is an encrypted [Ticket] in
// a cookie, renewed at half-life, which any number of apps can share.
//
// Make an [Auth] once, and give it to the adapter for your framework: package
// httpauth for net/http, or one of the modules ginauth, fiberauth, fiberv3auth,
// echoauth and echov5auth.
//
//	keys, err := formsauth.NewKeyRing(os.Getenv("FORMSAUTH_KEY"))
//	auth, err := formsauth.New(formsauth.Config{Codec: keys})
//	handler = httpauth.Middleware(auth)(handler)
//
// Handlers then work with the request's [User]. The app checks credentials
// however it likes, and calls [User.SignIn]; the library holds no passwords.
//
// [Exchange], [Request], [Header], [Reply] and [Guard] are for those who write
// an adapter. [Codec], [Revocations] and [Sessions] are for those who write a
// ticket format or a store.
package formsauth
