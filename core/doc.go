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
// however it likes; the library holds no passwords. What an app calls:
//
//   - To set up: [New], [Config], [NewKeyRing], [GenerateKey], [Rule].
//   - To sign in and out: [User.SignIn], [Login], [User.ReturnURL], [User.SignOut].
//   - To see who is there: [FromContext], [User.Name], [User.InRole], [User.Ticket].
//   - For a second factor: [User.BeginSignIn], [User.PendingSignIn].
//   - After a change of password: [User.Reauthenticate], [User.SignOutOthers], [Auth.RevokeUser].
//   - For a page of devices: [Auth.Logins], [User.SignOutLogin], [ParseSignInID].
//   - For its own error pages and metrics: [Refusal], [Reply], [Event].
//   - In tests: package authtest.
//
// Everything else is for writers of adapters, stores or ticket formats, and says
// so in its first sentence.
package formsauth
