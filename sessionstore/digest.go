package sessionstore

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
)

// digest hashes a list of strings into 43 characters that are safe in a cookie.
func digest(parts ...string) string {
	buf := make([]byte, 0, 192)
	for _, p := range parts {
		buf = appendPart(buf, p)
	}
	return digestAfter("", buf)
}

func appendPart[T string | []byte](buf []byte, part T) []byte {
	return append(binary.BigEndian.AppendUint32(buf, uint32(len(part))), part...)
}

// digestAfter returns prefix and the digest of parts that appendPart has joined.
func digestAfter(prefix string, parts []byte) string {
	sum := sha256.Sum256(parts)
	return string(base64.RawURLEncoding.AppendEncode(append(make([]byte, 0, 64), prefix...), sum[:]))
}
