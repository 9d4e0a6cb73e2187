package redisstore

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	formsauth "github.com/formsauth/formsauth/core"
)

// A revoked sign-in is a key that holds the format's version. A user's cutoff
// is "1:<time>:<spared ID>:<its sign-in time>", with times in Unix milliseconds
// and the last two empty if no login is spared. Neither script shortens the
// time for which a key is kept.
const (
	revokeIDScript = `
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[1]) then
	redis.call('SET', KEYS[1], '1', 'PX', ARGV[1])
end
return 1`

	revokeUserScript = `
local keep, time, except, since = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3], ARGV[4]
local old = redis.call('GET', KEYS[1])
if old then
	local oldTime, oldExcept = string.match(old, '^1:(%-?%d+):(%x*):')
	oldTime = tonumber(oldTime)
	if not oldTime or (except ~= '' and except ~= oldExcept and tonumber(since) <= oldTime) then
		except, since = '', ''
	end
	if oldTime then time = math.max(time, oldTime + 1) end
	keep = math.max(keep, redis.call('PTTL', KEYS[1]))
end
redis.call('SET', KEYS[1], string.format('1:%.0f:%s:%s', time, except, since), 'PX', string.format('%.0f', keep))
return 1`
)

func (s *Store) idKey(id formsauth.SignInID) string { return s.prefix + "revoked:" + id.String() }

func (s *Store) userKey(name string) string { return s.prefix + "cutoff:" + name }

// RevokeID implements [formsauth.Revocations]. Apps call [formsauth.Auth.Revoke].
func (s *Store) RevokeID(ctx context.Context, id formsauth.SignInID, keep time.Duration) error {
	defer s.cache.idChanges(id).Add(1)
	_, err := s.run(ctx, "revoking a sign-in", revokeIDScript, s.idKey(id), milliseconds(keep))
	return err
}

// RevokeUser implements [formsauth.Revocations]. Apps call [formsauth.Auth.RevokeUser].
func (s *Store) RevokeUser(ctx context.Context, name string, c formsauth.Cutoff, keep time.Duration) error {
	defer s.cache.nameChanges(name).Add(1)
	var except, since string
	if c.Except != (formsauth.SignInID{}) {
		except, since = c.Except.String(), strconv.FormatInt(c.ExceptSince.UnixMilli(), 10)
	}
	_, err := s.run(ctx, "revoking a user's logins", revokeUserScript, s.userKey(name), milliseconds(keep), c.Time.UnixMilli(), except, since)
	return err
}

// Lookup implements [formsauth.Revocations]. Its answer is no older than
// Config.Staleness, and reflects every revocation made through this Store. When
// it has no such answer and Redis is down, it fails.
func (s *Store) Lookup(ctx context.Context, id formsauth.SignInID, name string) (revoked bool, c formsauth.Cutoff, err error) {
	f, mine := s.cache.join(login{id, name})
	if mine {
		// Others may come to wait for the answer, so this caller cannot cancel it.
		go func(ctx context.Context) { f.finish(s.fetch(ctx, f.login)) }(context.WithoutCancel(ctx))
	}
	a, err := f.wait(ctx)
	return a.revoked, a.cutoff, err
}

// fetch reads both keys in one pipeline, which a Cluster client splits by node.
func (s *Store) fetch(ctx context.Context, l login) (answer, error) {
	return call(ctx, s, "reading revocations", func(ctx context.Context) (a answer, err error) {
		pipe := s.client.Pipeline()
		user := pipe.Get(ctx, s.userKey(l.name))
		var signIn *redis.IntCmd
		if l.id != (formsauth.SignInID{}) {
			signIn = pipe.Exists(ctx, s.idKey(l.id))
		}
		// Exec reports only the first error, and counts a missing key as one.
		if _, err := pipe.Exec(ctx); err != nil && !errors.Is(err, redis.Nil) {
			return a, err
		}
		if signIn != nil {
			if err := signIn.Err(); err != nil {
				return a, err
			}
			a.revoked = signIn.Val() > 0
		}
		if errors.Is(user.Err(), redis.Nil) {
			return a, nil
		}
		var ok bool
		if a.cutoff, ok = parseCutoff(user.Val()); !ok {
			return a, fmt.Errorf("the key %q holds no cutoff that this release can read: give this login a Config.Prefix of its own, or upgrade", s.userKey(l.name))
		}
		return a, nil
	})
}

func parseCutoff(text string) (c formsauth.Cutoff, ok bool) {
	parts := strings.Split(text, ":")
	if len(parts) != 4 || parts[0] != "1" {
		return c, false
	}
	ms, err := strconv.ParseInt(parts[1], 10, 64)
	c.Time = time.UnixMilli(ms)
	if err != nil || parts[2] == "" {
		return c, err == nil
	}
	id, idErr := hex.DecodeString(parts[2])
	ms, err = strconv.ParseInt(parts[3], 10, 64)
	if err != nil || idErr != nil || len(id) != len(c.Except) {
		return c, false
	}
	c.Except, c.ExceptSince = formsauth.SignInID(id), time.UnixMilli(ms)
	return c, true
}
