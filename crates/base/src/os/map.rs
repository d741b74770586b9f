//! Memory maps: of a store, and of large buffers.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU32, AtomicU64};

use memmap2::{Advice, Mmap, MmapMut, MmapOptions, MmapRaw, UncheckedAdvice};

use crate::{Error, Result};

const HUGE_PAGE: usize = 2 << 20;

/// Maps the first `len` bytes of a store.
pub fn map_store(file: &File, len: u64) -> io::Result<Mmap> {
    // SAFETY: we never write to a store in place, but another program may. Its bytes are only ever
    // read through bounds checks, and `Store::check_unchanged` voids what was read meanwhile. A cut
    // raises SIGBUS, which the commands turn into a message.
    let map = unsafe { MmapOptions::new().len(len as usize).map(file) }?;
    // Without this, each fault reads ahead by megabytes.
    map.advise(Advice::Random)?;
    Ok(map)
}

/// Takes the pages of a store's map out of the process, on all `threads`. To unmap them would be the
/// work of one. They come back if they are read again.
pub fn release_store(map: &Mmap, threads: usize) {
    const SHARE: usize = 8 << 20;
    let release = |start: usize| {
        let len = SHARE.min(map.len() - start);
        // SAFETY: the map is shared and read-only, so its bytes are the file's, before and after.
        unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, start, len) }.is_ok()
    };
    // What is not released here goes with the map.
    let _ = crate::parallel::map(threads, (0..map.len()).step_by(SHARE), release);
}

/// Makes room for so many more items, which will all come. Huge pages spare their page faults.
pub fn reserve_dense<T>(items: &mut Vec<T>, count: usize) {
    items.reserve(count);
    #[cfg(target_os = "linux")]
    {
        let room = items.spare_capacity_mut();
        let (start, bytes) = (room.as_mut_ptr().cast::<u8>(), size_of_val(room));
        let before = start.align_offset(HUGE_PAGE);
        if let whole @ 1.. = bytes.saturating_sub(before) / HUGE_PAGE {
            // SAFETY: the range lies within the vector, and this advice changes no byte of it.
            unsafe {
                libc::madvise(start.add(before).cast(), whole * HUGE_PAGE, libc::MADV_HUGEPAGE)
            };
        }
    }
}

/// Zeroed, page-aligned memory that costs nothing until it is touched, and that goes back to the
/// system when dropped, whatever the allocator would do.
pub struct Buffer<T> {
    map: MmapMut,
    len: usize,
    items: PhantomData<T>,
}

impl<T: bytemuck::Pod> Buffer<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let bytes = len * size_of::<T>();
        let map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon();
        let map = map.map_err(|source| {
            let problem = format!(
                "the system refuses {} of memory ({source}); lower ‹memory›",
                crate::size::Size(bytes as u64)
            );
            Error::Other(problem.into())
        })?;
        Ok(Self { map, len, items: PhantomData })
    }

    /// As [`Buffer::zeroed`], for memory that will be filled: huge pages spare faults and TLB misses.
    pub fn dense(len: usize) -> Result<Self> {
        let bytes = len * size_of::<T>();
        if bytes < HUGE_PAGE {
            return Self::zeroed(len);
        }
        // A map's first fault holds the lock on all maps, and so does a change to one that has merged
        // with its neighbour. No huge page should be cleared under that lock, so a margin of small
        // pages takes that fault and keeps the maps apart. Linux aligns only whole huge pages.
        let mut map = Buffer::<u8>::zeroed(bytes + HUGE_PAGE)?.map;
        map[bytes + HUGE_PAGE - 1] = 1;
        // Only a hint, which a kernel without huge pages refuses.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(Advice::HugePage, 0, bytes);
        Ok(Self { map, len, items: PhantomData })
    }
}

impl Buffer<u32> {
    /// Lends the words to all threads at once.
    pub fn as_shared(&mut self) -> &[AtomicU32] {
        // SAFETY: the two types have one size, the map is page-aligned, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts(self.as_mut_ptr().cast(), self.len()) }
    }
}

impl<T: bytemuck::Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the map is page-aligned and holds `len` items, for which any bytes will do.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.len) }
    }
}

impl<T: bytemuck::Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr().cast(), self.len) }
    }
}

/// A [dense](Buffer::dense) buffer of words that all threads may read and write.
pub struct SharedWords(MmapRaw, usize);

impl SharedWords {
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self(Buffer::<u64>::dense(len)?.map.into(), len))
    }
}

impl Deref for SharedWords {
    type Target = [AtomicU64];

    #[inline(always)]
    fn deref(&self) -> &[AtomicU64] {
        // SAFETY: the map is private, writable, page-aligned and zeroed, and is used in no other way.
        unsafe { std::slice::from_raw_parts(self.0.as_mut_ptr().cast(), self.1) }
    }
}
