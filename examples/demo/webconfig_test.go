package main

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/aspnet"
	"github.com/formsauth/formsauth/examples/internal/webtest"
)

// foreignForms suits a site that is nothing like the demo.
const foreignForms = `name=".SHOP" loginUrl="https://id.example.com/SignIn.aspx" defaultUrl="Home.aspx" timeout="40"
	domain=".example.com" path="/shop" requireSSL="true" cookieSameSite="None" enableCrossAppRedirects="true"`

func writeSite(t *testing.T, forms string) string {
	path := filepath.Join(t.TempDir(), "Web.config")
	writeFile(t, path, `<configuration>
<system.web>
	<machineKey compatibilityMode="Framework45" validation="HMACSHA256" decryption="AES"
		validationKey="`+strings.Repeat("1F", 32)+`" decryptionKey="`+strings.Repeat("2E", 32)+`" />
	<authentication mode="Forms"><forms `+forms+` /></authentication>
	<sessionState timeout="15" />
	<authorization><deny users="?" /></authorization>
</system.web>
<location path="Admin"><system.web>
	<authorization><allow roles="Owners" /><deny users="*" /></authorization>
</system.web></location>
<location path="Reports"><system.web>
	<authorization><allow roles="Finance" /><deny users="*" /></authorization>
</system.web></location>
</configuration>`)
	return path
}

func TestWebConfigOfAnotherSite(t *testing.T) {
	isolate(t)
	d := start(t, "-webconfig", writeSite(t, foreignForms), "-session", "end")
	anonymous := webtest.NewBrowser(t)
	anonymous.Get(d.apps[0]+"/login", http.StatusOK)
	d.everywhere(anonymous, "/formsauth.js", http.StatusOK)
	d.everywhere(anonymous, "/static/demo.css", http.StatusOK)
	d.everywhere(anonymous, "/nowhere", http.StatusFound)

	d.everywhere(d.signIn("admin"), "/admin", http.StatusOK)
	user := d.signIn("user")
	d.everywhere(user, "/", http.StatusOK)
	d.everywhere(user, "/admin", http.StatusForbidden)
	d.everywhere(user, "/reports", http.StatusForbidden)
	d.count(user, 2, 1)

	webtest.Contains(t, d.stop(), "Warning: ", "enableCrossAppRedirects", "loginUrl https://id.example.com/SignIn.aspx", "domain .example.com is dropped",
		"path /shop", "requireSSL is off", "cookieSameSite None", `"admin,Owners"`, "A ticket lasts 40m0s", "mode end, timeout 15m0s")
}

func TestEveryAppAcceptsAndRenewsTheSitesTickets(t *testing.T) {
	isolate(t)
	path := writeSite(t, foreignForms)
	site, err := aspnet.Load(path, aspnet.Options{})
	if err != nil {
		t.Fatal(err)
	}
	d := start(t, "-webconfig", path)
	value, err := site.Codec.Seal("", formsauth.Ticket{
		Version: 2, Name: "<i>ada</i>", UserData: "Finance,Owners", CookiePath: "/", Issued: d.now(), Expires: d.now().Add(10 * time.Minute),
	})
	if err != nil {
		t.Fatal(err)
	}
	d.wait(5 * time.Minute)
	for _, app := range d.apps {
		b := webtest.NewBrowser(t)
		b.Header.Set("Cookie", ".SHOP="+value)
		page := b.Get(app+"/admin", http.StatusOK)
		webtest.Contains(t, page.Body, "&lt;i&gt;ada&lt;/i&gt;", "Finance, Owners")
		renewed, err := site.Codec.Open("", page.Cookies[".SHOP"].Value)
		if err != nil {
			t.Fatal(err)
		}
		webtest.Equal(t, renewed.Expires.Sub(d.now()), 10*time.Minute)
		webtest.Equal(t, renewed.UserData, "Finance,Owners")
	}
}

func TestTimeoutFlagWinsOverTheSites(t *testing.T) {
	isolate(t)
	d := start(t, "-webconfig", writeSite(t, foreignForms), "-timeout", "90s")
	webtest.Contains(t, d.signIn("user").Get(d.apps[1]+"/_auth/status", http.StatusOK).Body, `"lifetime":90000`)
	webtest.Contains(t, d.stop(), "timeout 40m0s gives way to -timeout 1m30s")
}

func TestACookiePrefixKeepsRequireSSL(t *testing.T) {
	isolate(t)
	d := start(t, "-webconfig", writeSite(t, `name="__Host-shop" requireSSL="true"`))
	page := webtest.NewBrowser(t).Post(d.apps[0]+"/login", "username=user&password=demo", http.StatusSeeOther)
	webtest.Equal(t, page.Cookies["__Host-shop"].Secure, true)
	webtest.Contains(t, d.stop(), "needs requireSSL")
}

func TestModeEndNeedsASlidingSite(t *testing.T) {
	isolate(t)
	webtest.Contains(t, failure(t, "-webconfig", writeSite(t, `slidingExpiration="false"`), "-session", "end"), "slidingExpiration")
}
