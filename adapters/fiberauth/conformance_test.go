package fiberauth_test

import (
	"bufio"
	"io"
	"log"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/recover"

	"github.com/formsauth/formsauth/adapters/fiberauth"
	"github.com/formsauth/formsauth/core/adaptertest"
)

func TestConformance(t *testing.T) {
	adaptertest.Run(t, serve(fiber.Config{}))
	adaptertest.RunOptional(t, serve(fiber.Config{}))
}

func TestConformanceWithOptions(t *testing.T) {
	for name, config := range map[string]fiber.Config{
		"DisableHeaderNormalizing": {DisableHeaderNormalizing: true},
		"Immutable":                {Immutable: true},
		"UnescapePath":             {UnescapePath: true},
	} {
		t.Run(name, func(t *testing.T) {
			adaptertest.Run(t, serve(config))
			adaptertest.RunOptional(t, serve(config))
		})
	}
}

func serve(config fiber.Config) func(adaptertest.App, net.Listener) error {
	config.DisableStartupMessage = true
	return func(app adaptertest.App, l net.Listener) error {
		f := fiber.New(config)
		f.Use(recover.New())
		if app.Auth != nil {
			f.Use(fiberauth.Middleware(app.Auth))
		}
		for _, route := range app.Routes {
			if route.Recent != 0 {
				add(f, route, fiberauth.RequireRecent(route.Recent))
			}
			if route.Require {
				add(f, route, fiberauth.Require(route.Roles...))
			}
			if route.Before != nil {
				add(f, route, func(c *fiber.Ctx) error { route.Before(fiberauth.User(c)); return c.Next() })
			}
			add(f, route, func(c *fiber.Ctx) error { return route.Handle(call(c, app.Files)) })
		}
		if app.Files != "" {
			f.Static("/files", app.Files, fiber.Static{ByteRange: true})
		}
		f.Server().Logger = log.New(io.Discard, "", 0) // it reports each missing file
		return f.Listener(l)
	}
}

func call(c *fiber.Ctx, files string) adaptertest.Call {
	return adaptertest.Call{
		User: fiberauth.User(c), Context: c.UserContext(), AddHeader: c.Response().Header.Add,
		ResponseHeader: func(name string) string { return c.GetRespHeader(name) },
		Header:         func(name string) string { return c.Get(name) },
		FormValue:      func(name string) string { return c.FormValue(name) },
		Status:         func(code int) { c.Status(code) },
		Text:           func(code int, body string) error { return c.Status(code).SendString(body) },
		JSON:           func(code int, value any) error { return c.Status(code).JSON(value) },
		Redirect:       func(to string) error { return c.Redirect(to) },
		File:           func(name string) error { return c.SendFile(filepath.Join(files, name)) },
		Fail:           func(code int) error { return fiber.NewError(code) },
		Stream:         func(body func(*bufio.Writer)) { c.Context().SetBodyStreamWriter(body) },
		Hijack:         func(talk func(net.Conn)) { c.Context().Hijack(talk) },
	}
}

// pattern spells a route as the framework does.
var pattern = strings.NewReplacer("{rest...}", "*", "{", ":", "}", "").Replace

func add(f *fiber.App, route adaptertest.Route, handler fiber.Handler) {
	if route.Method == "" {
		f.All(pattern(route.Path), handler)
	} else {
		f.Add(route.Method, pattern(route.Path), handler)
	}
}
