package native

import (
	"strconv"
	"strings"
	"time"
)

// PendingRealm is where a realm's pending sign-ins are sealed, so that no release
// opens one as a ticket.
func PendingRealm(realm string) string { return realm + "\x00pending" }

// A Pending is what a pending sign-in holds beyond a ticket's fields. It travels
// as the user data: the version 1, the lifetime in nanoseconds, the device, which
// has no line end, and the app's data, with a line feed after each but the last.
type Pending struct {
	Lifetime         time.Duration
	Device, UserData string
}

func (p Pending) String() string {
	return "1\n" + strconv.FormatInt(int64(p.Lifetime), 10) + "\n" + p.Device + "\n" + p.UserData
}

// ParsePending undoes [Pending.String].
func ParsePending(text string) (Pending, bool) {
	parts := strings.SplitN(text, "\n", 4)
	if len(parts) < 4 || parts[0] != "1" {
		return Pending{}, false
	}
	lifetime, err := strconv.ParseInt(parts[1], 10, 64)
	return Pending{time.Duration(lifetime), parts[2], parts[3]}, err == nil
}
