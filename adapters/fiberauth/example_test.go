package fiberauth_test

import (
	"cmp"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/gofiber/fiber/v2"

	"github.com/formsauth/formsauth/adapters/fiberauth"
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

	app := fiber.New()
	app.Use(fiberauth.Middleware(auth))
	app.Post("/login", func(c *fiber.Ctx) error {
		user := fiberauth.User(c) // check the password first
		if err := user.SignIn(formsauth.Login{Name: "ada", Roles: []string{"admin"}}); err != nil {
			return err
		}
		return c.Redirect(user.ReturnURL(), fiber.StatusSeeOther)
	})
	app.Get("/admin", fiberauth.Require("admin"), func(c *fiber.Ctx) error {
		return c.SendString("Hello, " + fiberauth.User(c).Name())
	})

	// A browser asks for the page, signs in, and comes back.
	var cookies []*http.Cookie
	for _, step := range [][2]string{{"GET", "/admin"}, {"POST", "/login?ReturnUrl=%2Fadmin"}, {"GET", "/admin"}} {
		r := httptest.NewRequest(step[0], step[1], nil)
		for _, cookie := range cookies {
			r.AddCookie(cookie)
		}
		response, err := app.Test(r, -1)
		if err != nil {
			log.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		cookies = response.Cookies()
		fmt.Println(response.StatusCode, cmp.Or(response.Header.Get("Location"), string(body)))
	}
	// Output:
	// 302 /login?ReturnUrl=%2Fadmin
	// 303 /admin
	// 200 Hello, ada
}
