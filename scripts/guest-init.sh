#!/bin/busybox sh
# shellcheck shell=dash
# The first process of a guest of guest.py. /job is the command, and /shown lists the folders that it needs.
set -e
/bin/busybox --install -s /bin
mkdir -p /host /changes /covered /new
for module in /modules/*; do
    insmod "$module" 2>/dev/null || true # Some are for processors with other features.
done
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
mount -t tmpfs tmpfs /changes
mkdir /changes/files /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/files,workdir=/changes/work overlay /new
mount --bind /new /covered

mount -t proc proc /new/proc
mount -t sysfs sysfs /new/sys
mount -t cgroup2 cgroup2 /new/sys/fs/cgroup
mount -t devtmpfs devtmpfs /new/dev
mkdir /new/dev/pts /new/dev/shm
mount -t devpts devpts /new/dev/pts
for folder in dev/shm run tmp; do
    mount -t tmpfs tmpfs "/new/$folder"
done
mount -t ext4 /new/dev/vda /new/var/tmp
chmod 1777 /new/var/tmp
while IFS= read -r folder; do
    mkdir -p "/new$folder"
    mount --bind "/covered$folder" "/new$folder"
done </shown
ln -s /proc/self/fd /new/dev/fd
ln -s fd/0 /new/dev/stdin
ln -s fd/1 /new/dev/stdout
ln -s fd/2 /new/dev/stderr
ip link set lo up

# What the job leaves running would keep its output open. stty waits until the port has sent everything.
# The status goes out by the second port.
cp /bin/busybox /job /new/run
mkfifo /new/run/output
# shellcheck disable=SC2016
exec switch_root /new /run/busybox sh -c '
    stty -opost
    cat /run/output &
    setsid /bin/bash /run/job </dev/null >/run/output 2>&1
    status=$?
    killall5 -9 -o $!
    wait $!
    stty -opost
    echo "$status" >/dev/ttyS1
    echo 0 >/proc/sys/kernel/printk
    reboot -f'
