package sessionstore

import (
	"context"
	"time"
)

// A Backend keeps records, each a set of named fields under a key, and changes
// them field by field, so that parallel requests do not undo each other's
// writes. Packages sqlstore and redisstore have one each.
//
// Each method is atomic, and is called from many goroutines. An error means
// that the store is down. A Backend may keep the strings it is given, but not
// the maps.
type Backend interface {
	// Load returns a copy of a record's fields, or none if there is no record.
	Load(ctx context.Context, key string) (fields map[string]string, err error)

	// Create stores a record for the time keep. If there is one already, it
	// changes nothing and reports false.
	Create(ctx context.Context, key string, fields map[string]string, keep time.Duration) (created bool, err error)

	// Update sets the given fields, removes those given as "", and sees that the
	// record is kept for at least keep. If there is no record, it creates none
	// and reports false.
	Update(ctx context.Context, key string, fields map[string]string, keep time.Duration) (found bool, err error)

	// Delete removes a record, if there is one.
	Delete(ctx context.Context, key string) error
}
