package native

import (
	"encoding/base64"
	"encoding/binary"
	"math/bits"
)

// Strict, so that a ticket has one spelling.
var encoding = base64.RawURLEncoding.Strict()

// notBase64 is the byte of a table's entry that holds none of the three decoded ones.
const notBase64 = 0xff << 24

// quarters gives, for each of a group's four characters, its bits of the group's
// three bytes, in little-endian order.
var quarters = func() (tables [4][256]uint32) {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	for place := range tables {
		for c := range tables[place] {
			tables[place][c] = notBase64
		}
		for i := range uint32(len(alphabet)) {
			tables[place][alphabet[i]] = bits.ReverseBytes32(i << (26 - 6*place))
		}
	}
	return tables
}()

// decode accepts only what encoding would write, and needs room for all of it. With
// encoding's own Decode, this step would cost more than the decryption.
func decode(dst []byte, src string) (n int, ok bool) {
	var all uint32
	out := dst
	for len(src) >= 8 && len(out) >= 8 {
		a := quarters[0][src[0]] | quarters[1][src[1]] | quarters[2][src[2]] | quarters[3][src[3]]
		b := quarters[0][src[4]] | quarters[1][src[5]] | quarters[2][src[6]] | quarters[3][src[7]]
		all |= a | b
		binary.LittleEndian.PutUint64(out, uint64(a)|uint64(b)<<24)
		src, out = src[8:], out[6:]
	}
	last, err := encoding.Decode(out, []byte(src))
	// Decode skips line ends, which the length gives away.
	return len(dst) - len(out) + last, all&notBase64 == 0 && err == nil && encoding.EncodedLen(last) == len(src)
}
