package sessionstore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"time"

	"github.com/gorilla/securecookie"
	"github.com/gorilla/sessions"
)

// rereads is how often a record that does not decode is read again, after 1, 2,
// 4 and so on milliseconds. Another process may be halfway through writing it.
const rereads = 6

// read loads afresh, and sorts the ways in which stores fail into a keeper's
// three answers.
func (k *gorillaKeeper) read(ctx context.Context, by *visitor, cookie string) (*sessions.Session, error) {
	var lastID string
	for attempt := 0; ; attempt++ {
		session, err := k.store.New(request(ctx, by, cookie), by.site.cookieName)
		switch {
		case isUndecodable(err):
			// A store that has the same ID to show each time took it from the cookie,
			// so the fault is in the record.
			if session == nil || session.ID == "" || attempt > 0 && session.ID != lastID {
				return nil, garbled
			}
			if attempt == rereads {
				return nil, fmt.Errorf("%w: %w", errDamaged, err)
			}
			lastID = session.ID
			time.Sleep(time.Millisecond << attempt)
		case errors.Is(err, fs.ErrNotExist):
			return nil, gone
		case err != nil:
			return nil, withoutPath(err)
		case session != nil && len(session.Values) > 0:
			return session, nil
		case attempt > 0: // some stores pass a failed query off as no session, so ask twice
			return nil, gone
		}
	}
}

func (k *gorillaKeeper) write(ctx context.Context, by *visitor, r *record, session *sessions.Session, c changes, t term) error {
	for field, text := range c {
		if text == "" {
			delete(session.Values, field)
		} else {
			session.Values[field] = text
		}
	}
	set, err := k.save(ctx, by, r.handle, session, seconds(t.store))
	if err != nil {
		return err
	}
	r.inCookie = session.ID == ""
	for _, cookie := range set {
		// The store had one number for its record and for the cookie.
		if cookie.MaxAge >= 0 {
			by.site.setLifetime(cookie, min(t.cookie, t.store))
		}
		if cookie.Name == by.site.cookieName {
			r.handle = cookie.Value
		}
		by.setCookie(cookie)
	}
	return nil
}

func (k *gorillaKeeper) save(ctx context.Context, by *visitor, cookie string, session *sessions.Session, maxAge int) ([]*http.Cookie, error) {
	options := by.site.options
	options.MaxAge = maxAge
	session.Options = &options
	w := headerWriter{}
	if err := k.store.Save(request(ctx, by, cookie), w, session); err != nil {
		return nil, withoutPath(err)
	}
	return (&http.Response{Header: http.Header(w)}).Cookies(), nil
}

// request puts the given session cookie first, since stores read the first of a name.
func request(ctx context.Context, by *visitor, cookie string) *http.Request {
	if cookie == "" {
		return requestWith(ctx, nil)
	}
	lines := []string{by.site.cookieName + "=" + cookie}
	for _, c := range by.pending {
		lines = append(lines, c.Name+"="+c.Value)
	}
	return requestWith(ctx, append(lines, by.header...))
}

func requestWith(ctx context.Context, cookies []string) *http.Request {
	r := http.Request{Method: http.MethodGet, URL: &url.URL{Path: "/"}, Header: http.Header{"Cookie": cookies}}
	return r.WithContext(ctx)
}

// isUndecodable tells a bad cookie from an outage. A MultiError holds each
// codec's refusal, and that of an overlong value is not marked as one of decoding.
func isUndecodable(err error) bool {
	var one securecookie.Error
	return errors.As(err, new(securecookie.MultiError)) || errors.As(err, &one) && one.IsDecode()
}

// withoutPath keeps a file's name, which holds the store's session ID, out of logs.
func withoutPath(err error) error {
	var path *fs.PathError
	if errors.As(err, &path) {
		return &fs.PathError{Op: path.Op, Path: "session file", Err: path.Err}
	}
	return err
}

// A headerWriter is a response of which only the header counts.
type headerWriter http.Header

func (w headerWriter) Header() http.Header         { return http.Header(w) }
func (w headerWriter) Write(p []byte) (int, error) { return len(p), nil }
func (w headerWriter) WriteHeader(int)             {}
