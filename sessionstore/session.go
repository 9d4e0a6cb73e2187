package sessionstore

// A session is what a request has loaded, and has yet to store.
type session struct {
	err    error   // why it cannot be used; nothing is saved after that
	record *record // nil if none is stored yet
	lapsed *record // a timed-out record that is still in the store
	next   destination
	views  []*view

	// Most requests want one view.
	firstView view
	viewRoom  [1]*view
}

// moving reports whether the record is to get a new ID and owner.
func (s *session) moving() bool { return s.record != nil && s.next.id != "" }

func (s *session) addView() *view {
	if s.views == nil {
		s.views = append(s.viewRoom[:0], &s.firstView)
	} else {
		s.views = append(s.views, new(view))
	}
	return s.views[len(s.views)-1]
}

// settle makes r, which may be nil, the session's only record.
func (s *session) settle(r *record) {
	s.record, s.lapsed, s.next = r, nil, destination{}
	s.showID()
}

// showID writes only what has changed, since handlers may be reading.
func (s *session) showID() {
	id := ""
	if s.moving() {
		id = s.next.id
	} else if s.record != nil {
		id = s.record.id
	}
	for _, w := range s.views {
		if w.ID != id {
			w.ID = id
		}
	}
}

// holdsValues reports whether any value is left after c.
func (s *session) holdsValues(c changes) bool {
	for _, text := range c {
		if text != "" {
			return true
		}
	}
	for field := range s.record.stored() {
		if isValueField(field) && !c.removes(field) {
			return true
		}
	}
	return false
}
