// Package aspnet shares a login with an ASP.NET Framework site that uses Forms
// Authentication.
//
// Start with [Load], which turns the site's Web.config into a
// [formsauth.Config]. [NewCodec] is for when there are keys but no file.
// [PasswordHash] checks the site's stored passwords when the login page moves.
// [Migrate] moves users to native tickets once the ASP.NET site is gone.
//
// ASP.NET's tickets have no roles, sign-in ID or deadline. Roles come from a
// [RoleMapping] or from Config.CheckAccount. Signing out deletes the cookie but
// cannot end a copy of it, and renewal has no cap.
//
// The package was checked against published tickets, not a live IIS server.
package aspnet

// Options are the choices that a web.config has no place for.
type Options struct {
	// Roles says how the site keeps roles in a ticket's user data. By default
	// tickets have none, and signing in with roles is an error.
	Roles RoleMapping

	// AppPath is the site's virtual directory, as in "/shop". [Load] resolves
	// URLs and rules against it, so the Go app's router must see paths with
	// this prefix still on. The default is "/". [NewCodec] has no use for it.
	AppPath string

	// Insecure accepts DES and MD5, which are broken, and a site whose <forms
	// protection> is Validation or Encryption in a Framework20 mode.
	Insecure bool
}
