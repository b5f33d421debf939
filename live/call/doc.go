// Package call holds a one- or two-way video call on a UDP socket.
//
// A [Call] takes images or JPEG files and gives pictures. Beneath it a
// [Transport] takes and gives RTP packets, for programs that have their own
// [stream.Sender] or [stream.Receiver]. It paces the packets, resends those
// that are lost while they can still be of use, and finds the bitrate that the
// path can carry. The methods of both may be called from any goroutine.
//
// RTCP shares the RTP port (RFC 5761). It carries sender and receiver reports
// and BYE (RFC 3550), NACK (RFC 4585), each packet's time of arrival (RFC 8888),
// a receiver's round trip (RFC 3611), and its request for changed tiles. A peer
// needs none of them: one that never answers gets whole frames at the set rate.
//
// Nothing is encrypted or authenticated. Whoever is on the path can watch the
// video, replace it or end the call. For encryption, and to get through NATs on
// both sides, use package live/pion, which runs a Call on a WebRTC connection.
package call
