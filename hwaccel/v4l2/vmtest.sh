#!/usr/bin/env bash
# Runs the V4L2 code against the kernel's virtual codec and camera, vicodec and
# vivid, in both planar APIs. It boots Debian's kernel under qemu, and needs
# neither root nor KVM. The first run downloads about 225 MB, and keeps the
# result in .cache/vm.
set -euo pipefail
cd "$(dirname "$0")/../.."

fail() {
	echo "vmtest: $*" >&2
	exit 1
}

for program in go gcc make apt-get dpkg cpio xz qemu-system-x86_64; do
	command -v $program >/dev/null || fail "$program is missing; this test needs Debian on amd64"
done

# needs PACKAGE PREFIX lists the dependencies of a package that start with PREFIX.
needs() { apt-cache depends "$1" 2>/dev/null | awk -v prefix="^$2" '$1 == "Depends:" && $2 ~ prefix { print $2 }'; }

image=$(needs linux-image-amd64 linux-image-) || true
[ -n "$image" ] || fail "apt knows no linux-image-amd64; this test needs Debian on amd64, after apt-get update"
release=${image#linux-image-}
guest=$PWD/.cache/vm/$release
modules="mc videodev videobuf2-common videobuf2-v4l2 videobuf2-memops videobuf2-vmalloc v4l2-mem2mem"
modules+=" videobuf2-dma-contig v4l2-tpg v4l2-dv-timings rc-core cec" # for vivid

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Debian's kernel lacks vicodec and v4l2-mem2mem, so they are built from its source.
build_guest() (
	cd "$scratch"
	headers=linux-headers-$release
	common=$(needs "$headers" 'linux-headers-.*-common')
	source=linux-source-$(echo "$release" | cut -d . -f 1,2)
	apt-get download -qq "$image" "$headers" "$common" "$(needs "$headers" linux-kbuild-)" "$source" busybox-static
	for package in *.deb; do dpkg -x "$package" files; done

	mkdir build guest
	tar -C build -xf "files/usr/src/$source.tar.xz" --transform 's|.*/||' --wildcards '*/vicodec/*.[ch]' '*/v4l2-mem2mem.c'
	printf '%s\n' 'obj-m := v4l2-mem2mem.o vicodec.o' 'vicodec-y := vicodec-core.o codec-fwht.o codec-v4l2-fwht.o' >build/Kbuild
	echo "include $PWD/files/usr/src/$common/Makefile" >"files/usr/src/$headers/Makefile" # Debian's has an absolute path
	make -C "files/usr/src/$headers" M="$PWD/build" modules >build.log 2>&1 || fail "$(cat build.log)"

	for module in $modules vicodec vivid; do
		xz -dcf "$(find build files -name "$module.ko" -o -name "$module.ko.xz" | sed -n 1p)" >"guest/$module.ko"
	done
	cp "$(find files -path '*/bin/busybox' -type f)" guest/busybox
	cp files/boot/vmlinuz-* guest/vmlinuz
	mkdir -p "$(dirname "$guest")"
	rm -rf "$guest"
	mv guest "$guest"
)

if [ ! -f "$guest/vivid.ko" ]; then
	echo "Building vicodec for Linux $release."
	build_guest
fi

root=$scratch/root
mkdir -p "$root"/{bin,dev,proc,tmp}
cp "$guest"/busybox "$guest"/*.ko "$root"
CGO_ENABLED=0 GOOS=linux GOARCH=amd64 go test -c -o "$root/v4l2.test" ./hwaccel/v4l2
CGO_ENABLED=0 GOOS=linux GOARCH=amd64 go test -c -o "$root/camera.test" ./live/camera
CGO_ENABLED=0 GOOS=linux GOARCH=amd64 go build -o "$root/bin/tilecast" ./cmd/tilecast
cat >"$root/init" <<INIT
#!/busybox sh
/busybox --install -s /bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
for module in $modules; do insmod /\$module.ko; done
for api in single multi; do
	insmod /vicodec.ko multiplanar=\$([ \$api = multi ] && echo 1 || echo 0)
	/v4l2.test -test.run '^TestVicodec' -test.v -test.timeout 2m -vicodec \$api && echo "\$api-planar vicodec passed"
	rmmod vicodec
	insmod /vivid.ko n_devs=1 node_types=0x20001 num_inputs=1 input_types=0 multiplanar=\$([ \$api = multi ] && echo 2 || echo 1)
	/camera.test -test.run '^TestVivid' -test.v -test.timeout 2m -vivid &&
		tilecast cameras | grep 'YUYV .*640x360 at' &&
		tilecast send -size 320x180 -fps 10 -frames 10 /dev/video0 /tmp/vivid.pcap &&
		tilecast inspect /tmp/vivid.pcap | grep '10 complete' && echo "\$api-planar vivid passed"
	rmmod vivid
done
poweroff -f
INIT
chmod +x "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$scratch/initrd"

timeout 300 qemu-system-x86_64 -accel tcg -cpu max -m 512 -nodefaults -nic none -display none -serial stdio -no-reboot \
	-kernel "$guest/vmlinuz" -initrd "$scratch/initrd" -append 'console=ttyS0 loglevel=5 panic=-1' </dev/null | tee "$scratch/console"

# qemu's exit status is not the guest's.
for api in single multi; do
	for driver in vicodec vivid; do
		grep -q "^$api-planar $driver passed" "$scratch/console" || fail "the $api-planar tests of $driver failed"
	done
done
if grep -E 'WARNING:|BUG:|--- SKIP' "$scratch/console"; then
	fail "the kernel complained, or a test did not run"
fi
echo "vmtest: both planar APIs passed on Linux $release"
