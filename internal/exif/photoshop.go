package exif

import "encoding/binary"

// PhotoshopName begins an APP13 segment of image resources, such as IPTC captions.
const PhotoshopName = "Photoshop 3.0\x00"

// ErasePhotoshopThumbnail makes the thumbnail among image resources a block of
// zeros that no reader knows. Each resource has a signature, a number, a name and
// data, the last two with their lengths and padded to even ones.
func ErasePhotoshopThumbnail(resources []byte) {
	const numberAt, nameAt, oldThumbnail, thumbnail, lastOfPlugIns = 4, 6, 1033, 1036, 4999
	for len(resources) > nameAt {
		dataAt := nameAt + (int(resources[nameAt])+2)&^1 + 4
		if len(resources) < dataAt {
			return
		}
		data := Data(resources).bytes(uint32(dataAt), binary.BigEndian.Uint32(resources[dataAt-4:]))
		if number := binary.BigEndian.Uint16(resources[numberAt:]); number == oldThumbnail || number == thumbnail {
			binary.BigEndian.PutUint16(resources[numberAt:], lastOfPlugIns)
			clear(data)
		}
		resources = resources[min(dataAt+(len(data)+1)&^1, len(resources)):]
	}
}
