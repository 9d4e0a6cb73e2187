package quirks

import (
	"fmt"
	"testing"
	"time"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/sse"
	"github.com/gofiber/fiber/v3/middleware/timeout"

	"github.com/formsauth/formsauth/adapters/fiberv3auth"
)

// It takes the race detector to see a write to the abandoned response.
func TestFiberV3TimeoutFires(t *testing.T) {
	for _, o := range []order{before, after, "OnTheRoute"} {
		t.Run(string(o), func(t *testing.T) {
			s, app := newSite(t, members()), fiber.New()
			answered, ended := make(chan struct{}, 1), make(chan string, 1)
			brief := timeout.Config{Timeout: 100 * time.Millisecond}
			slow := func(c fiber.Ctx) error {
				<-c.Context().Done()
				for i := range 20 {
					c.Set(fmt.Sprint("X-Late-", i), "yes")
					time.Sleep(time.Millisecond)
				}
				<-answered
				return c.SendString(pageOf(fiberv3auth.User(c)))
			}
			told := func(next fiber.Handler) fiber.Handler {
				return func(c fiber.Ctx) error {
					defer func() { ended <- fiberv3auth.User(c).Name() }()
					return next(c)
				}
			}
			if o == "OnTheRoute" {
				app.Use(fiberv3auth.Middleware(s.auth))
				slow = timeout.New(told(slow), brief)
			} else {
				chain := arrange(o, fiberv3auth.Middleware(s.auth), timeout.New(told(fiber.Ctx.Next), brief))
				app.Use(chain[0], chain[1])
			}
			app.Get("/ruled", fiberv3auth.Require(), slow)
			s.url = listenFiberV3(t, app)
			for _, name := range []string{"ada", "bob"} {
				s.do("GET /ruled", s.as(name, due)).is(503, "Service Unavailable").sets("")
				answered <- struct{}{}
				if late := <-ended; late != name {
					t.Errorf("the handler that ran on saw %q, want %q", late, name)
				}
			}
		})
	}
}

// fiber's sse abandons the context too, but its response is still to be sent.
func TestFiberV3EventStream(t *testing.T) {
	s := newSite(t, members())
	app := newFiberV3(s.auth)
	events := sse.New(sse.Config{Handler: func(_ fiber.Ctx, stream *sse.Stream) error { return stream.Comment("hello") }})
	app.Get("/events", fiberv3auth.Require(), events)
	app.Get("/out", func(c fiber.Ctx) error { farewell(fiberv3auth.User(c)); return c.Next() }, events)
	s.url = listenFiberV3(t, app)
	s.do("GET /events", s.as("ada", due)).mentions(200, "hello").setsLogin()
	s.do("GET /out", s.as("ada", fresh)).mentions(200, "hello").deletesLogin()
}
