package ginauth_test

import (
	"cmp"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
)

func Example() {
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey()) // a real app keeps its key
	if err != nil {
		log.Fatal(err)
	}
	auth, err := formsauth.New(formsauth.Config{Codec: keys})
	if err != nil {
		log.Fatal(err)
	}

	app := gin.New()
	app.Use(ginauth.Middleware(auth))
	app.POST("/login", func(c *gin.Context) {
		user := ginauth.User(c) // check the password first
		if err := user.SignIn(formsauth.Login{Name: "ada", Roles: []string{"admin"}}); err != nil {
			_ = c.AbortWithError(http.StatusInternalServerError, err)
			return
		}
		c.Redirect(http.StatusSeeOther, user.ReturnURL())
	})
	app.GET("/admin", ginauth.Require("admin"), func(c *gin.Context) {
		c.String(http.StatusOK, "Hello, %s", ginauth.User(c).Name())
	})

	// A browser asks for the page, signs in, and comes back.
	var cookies []*http.Cookie
	for _, step := range [][2]string{{"GET", "/admin"}, {"POST", "/login?ReturnUrl=%2Fadmin"}, {"GET", "/admin"}} {
		r := httptest.NewRequest(step[0], step[1], nil)
		for _, cookie := range cookies {
			r.AddCookie(cookie)
		}
		w := httptest.NewRecorder()
		app.ServeHTTP(w, r)
		cookies = w.Result().Cookies()
		fmt.Println(w.Code, cmp.Or(w.Header().Get("Location"), w.Body.String()))
	}
	// Output:
	// 302 /login?ReturnUrl=%2Fadmin
	// 303 /admin
	// 200 Hello, ada
}
