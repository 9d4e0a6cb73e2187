// Package foreign sees through a framework's context that hides the request's.
package foreign

import (
	"context"
	"net/http"
	"reflect"
)

// ginKey is gin.ContextKey, for which a *gin.Context gives itself.
const ginKey = "_gin-gonic/gin/contextkey"

// RequestContext returns the request's own context if ctx is a *gin.Context, or
// is made from one, and else nil. gin passes on no lookups by default, and
// putting a value in its own store would cost every request two allocations.
func RequestContext(ctx context.Context) context.Context {
	c := reflect.Indirect(reflect.ValueOf(ctx.Value(ginKey)))
	if c.Kind() != reflect.Struct {
		return nil
	}
	if field := c.FieldByName("Request"); field.IsValid() {
		if r, ok := reflect.TypeAssert[*http.Request](field); ok && r != nil {
			return r.Context()
		}
	}
	return nil
}
