package viewer

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// A Link is a simulated network. Its loss is a share from 0 to 1, and its
// bandwidth is in bits a second, or 0 for no limit.
type Link struct {
	Loss         func() float64
	SetLoss      func(float64)
	Bandwidth    func() int
	SetBandwidth func(int)
	// NoMarkers is whether the sender leaves out restart markers, as most cameras do.
	NoMarkers    func() bool
	SetNoMarkers func(bool)
	// Changes is whether it sends only the tiles that changed.
	Changes    func() bool
	SetChanges func(bool)
	// Scene is the video that it sends, as an index into Scenes, which has their names.
	Scenes   []string
	Scene    func() int
	SetScene func(int)
}

// Settings are what is in force on a Link. The page has a control for each,
// whose id is its name in JSON.
type Settings struct {
	Loss      float64 `json:"linkLoss"`
	Bandwidth int     `json:"bandwidth"`
	NoMarkers bool    `json:"noMarkers"`
	Changes   bool    `json:"changes"`
	Scene     string  `json:"scene"`
}

func (l *Link) settings() *Settings {
	return &Settings{Loss: l.Loss(), Bandwidth: l.Bandwidth(), NoMarkers: l.NoMarkers(), Changes: l.Changes(), Scene: l.Scenes[l.Scene()]}
}

func (l *Link) route(mux *http.ServeMux) {
	mux.HandleFunc("POST /loss", l.postLoss)
	mux.HandleFunc("POST /bandwidth", l.postBandwidth)
	mux.HandleFunc("POST /markers", postSwitch(func(send bool) { l.SetNoMarkers(!send) }))
	mux.HandleFunc("POST /changes", postSwitch(l.SetChanges))
	mux.HandleFunc("POST /scene", l.postScene)
}

func (l *Link) postLoss(w http.ResponseWriter, r *http.Request) {
	share, err := strconv.ParseFloat(r.URL.Query().Get("share"), 64)
	if err != nil || !(share >= 0 && share <= 1) {
		http.Error(w, "share must be a number from 0 to 1", http.StatusBadRequest)
		return
	}
	l.SetLoss(share)
	w.WriteHeader(http.StatusNoContent)
}

func (l *Link) postBandwidth(w http.ResponseWriter, r *http.Request) {
	bits, err := strconv.Atoi(r.URL.Query().Get("bits"))
	if err != nil || bits != 0 && (bits < 1e3 || bits > 2e9) {
		http.Error(w, "bits must be from 1000 to 2000000000, or 0 for no limit", http.StatusBadRequest)
		return
	}
	l.SetBandwidth(bits)
	w.WriteHeader(http.StatusNoContent)
}

func postSwitch(set func(send bool)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		send, err := strconv.ParseBool(r.URL.Query().Get("send"))
		if err != nil {
			http.Error(w, "send must be true or false", http.StatusBadRequest)
			return
		}
		set(send)
		w.WriteHeader(http.StatusNoContent)
	}
}

func (l *Link) postScene(w http.ResponseWriter, r *http.Request) {
	scene := slices.Index(l.Scenes, r.URL.Query().Get("name"))
	if scene < 0 {
		http.Error(w, "name must be one of "+strings.Join(l.Scenes, ", "), http.StatusBadRequest)
		return
	}
	l.SetScene(scene)
	w.WriteHeader(http.StatusNoContent)
}
