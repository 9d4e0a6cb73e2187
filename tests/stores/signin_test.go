package stores

import (
	"net/http"
	"testing"
	"time"

	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// The server that signs in has a clock that lags, and an answer in memory from
// before the cutoff.
func TestASignInJustAfterRevokeUserElsewhereStands(t *testing.T) {
	t.Parallel()
	onEngines(t, allEngines, func(t *testing.T, e engine) {
		p, w := e.place(t), apptest.NewWorld(t)
		lagging := p.open(t, tuning{staleness: time.Hour})
		here, elsewhere := appOn(w, lagging), appOn(w, p.open(t, tuning{staleness: -1}))
		old, fresh := w.Browser(), w.Browser()
		old.SignIn(here, "ada")
		apptest.Equal(t, "the old login, at first", status(old, here), http.StatusOK)
		if p.Feed {
			awaitMemory(t, lagging)
		}

		w.Pass(200 * time.Millisecond)
		apptest.Check(t, elsewhere.Auth.RevokeUser(t.Context(), "ada"))
		w.Pass(-200 * time.Millisecond)
		fresh.SignIn(here, "ada")
		for _, app := range []*apptest.App{here, elsewhere} {
			apptest.Equal(t, "the new login", status(fresh, app), http.StatusOK)
			apptest.Equal(t, "the old login", status(old, app), http.StatusUnauthorized)
		}
	})
}
